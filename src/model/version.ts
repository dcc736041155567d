import { version } from '../../package.json';

export const VERSION: string = version;

/** The release of OpenRC whose behaviour we follow. */
export const OPENRC_VERSION = '0.63';

/** Installers read the word OpenRC and the number after it. */
export function versionLine(command: string): string {
  return `${command} (OpenRC) ${OPENRC_VERSION} [unitrc ${VERSION}]`;
}
