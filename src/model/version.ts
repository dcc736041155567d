import { version } from '../../package.json';

export const VERSION: string = version;

declare const UNITRC_SOURCES: string | undefined;

/** A hash of the sources, set by the bundler. What one build has cached about scripts, another may read differently. */
export const BUILD = typeof UNITRC_SOURCES === 'undefined' ? VERSION : UNITRC_SOURCES;

/**
 * Of all that our processes say to each other: commands, the supervisor, init, the keeper and the relay. An upgrade
 * leaves some of them running, so each compares it for equality. Change it whenever any of their messages changes.
 */
export const PROTOCOL = 'unitrc 7';

/** The release of OpenRC whose behaviour we follow. */
export const OPENRC_VERSION = '0.63';

/** Installers read the word OpenRC and the number after it. */
export function versionLine(command: string): string {
  return `${command} (OpenRC) ${OPENRC_VERSION} [unitrc ${VERSION}]`;
}
