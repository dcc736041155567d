import { version } from '../../package.json';

export const VERSION: string = version;

declare const UNITRC_SOURCES: string | undefined;

/** A hash of the sources, set by the bundler. What one build has cached about scripts, another may read differently. */
export const BUILD = typeof UNITRC_SOURCES === 'undefined' ? VERSION : UNITRC_SOURCES;

/** The release of OpenRC whose behaviour we follow. */
export const OPENRC_VERSION = '0.63';

/** Installers read the word OpenRC and the number after it. */
export function versionLine(command: string): string {
  return `${command} (OpenRC) ${OPENRC_VERSION} [unitrc ${VERSION}]`;
}
