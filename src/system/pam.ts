import type { Environment } from '../model/launch';
import { parseEnvironment } from './environment';
import { exists } from './files';
import { HOME, LOADER } from './home';
import { native } from './native';

const SETTINGS_FOLDERS = ['/etc/pam.d', '/usr/lib/pam.d'];

export interface PamSession {
  env: Environment;
  close(): void;
}

/** Undefined where the machine has no settings for `service`, and after a warning where no session can be had. */
export function openPamSession(service: string, user: string, warn: (text: string) => void): PamSession | undefined {
  const settings = SETTINGS_FOLDERS.map((folder) => `${folder}/${service}`).find((path) => exists(path));
  if (settings === undefined) return undefined;
  // The machine's PAM is made for the machine's C library, and one process cannot hold two.
  if (process.execPath === `${HOME}/${LOADER}`) {
    warn(`${settings} is not used: this Node runs on another C library than the machine's PAM`);
    return undefined;
  }
  const result = native.openPamSession(service, user);
  if (typeof result !== 'number') return { env: parseEnvironment(result), close: () => void native.closePamSession() };
  warn(`${settings}: no session was opened for ${user} (PAM's error ${result}); going on without one`);
  return undefined;
}
