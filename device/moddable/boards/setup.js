// The SDK calls every module named setup/* before it loads the app.
import { watchErrors } from "wirebind/runtime";

export default function (done) {
  watchErrors();
  done();
}
