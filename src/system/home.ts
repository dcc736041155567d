import { resolve } from 'node:path';

/** Set by the bundler; the sources themselves run only in tests. */
declare const UNITRC_BUNDLED: boolean | undefined;

/** The built tree (js, sh, native, bin): `dist` in a checkout, /lib/rc in a system installation. */
export const HOME = resolve(__dirname, typeof UNITRC_BUNDLED === 'undefined' ? '../../dist' : '..');

export const MAIN_PROGRAM = `${HOME}/js/main.js`;
