// Here Preference is ESP-IDF's NVS, in which a power cut loses only the key that is being written.
import Preference from "preference";

export default Preference;
