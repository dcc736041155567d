/* eslint-disable @typescript-eslint/no-require-imports -- the other version would fail to load, or crash */
import { SQLITE, SQLITE_MAJOR } from '../../src/system/addon-files';

/** The version of better-sqlite3 for the Node that runs the tests. */
export default require(SQLITE[SQLITE_MAJOR].packageName);
