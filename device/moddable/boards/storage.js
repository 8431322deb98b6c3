// In place of the SDK's Preference, where that does not survive a power cut. See "Saved settings" in docs/moddable.md.
export default Object.freeze({ get: native("wirebind_storage_get"), set: native("wirebind_storage_set") });
