import { Database, IN_MEMORY } from '../../src/store/records/database';
import { Store } from '../../src/store/records/store';

/** A store with no run folder and no mirror. */
export function memoryStore() {
  return new Store({
    open: () => new Database(IN_MEMORY),
    replace(_failed, error) {
      throw error;
    },
    close: (database) => database.close(),
  });
}
