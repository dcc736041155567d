/** The system service `user.NAME` runs that user's own services. It is hotplugged while only logins keep it started. */
const PREFIX = 'user.';

/** The PAM service whose session lasts as long as `user.NAME` does. That session is no login. */
export const PAM_SERVICE = 'openrc-user';

/** The value in which OpenRC's pam_openrc.so counts logins. It writes that to the mirror, past the store. */
export const LOGIN_COUNT = 'logins';

export const serviceOfUser = (user: string): string => PREFIX + user;

export const isUserService = (service: string): boolean => service.startsWith(PREFIX);
