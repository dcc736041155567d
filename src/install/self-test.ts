/** Run by `unitrc install` with a new release's own Node. It fails unless both addons load and SQLite answers. */
import { connect } from '../store/records/sqlite';
import { native } from '../system/native';

export function main(): number {
  const answer = connect(':memory:', 0).prepare('SELECT 6 * 7').pluck().get();
  return answer === 42 && native.groupOf(process.pid) >= 0 ? 0 : 1;
}
