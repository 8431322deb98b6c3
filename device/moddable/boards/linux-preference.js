// The SDK's Preference for Linux keeps one file in /tmp, deletes it before each write, and ignores errors.
export default Object.freeze({ get: native("wirebind_preference_get"), set: native("wirebind_preference_set") });
