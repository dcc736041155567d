/** Many packages leave their folder in /run to systemd-tmpfiles, which does not run here. */
import { resolve } from 'node:path';
import type { ExecLine } from './systemd/words';
import { decodeText } from '../formats/text';
import { splitWords } from '../model/patterns';
import { exists, readBounded } from '../system/files';
import type { Conversion, Found } from './conversion';
import { directoriesOf } from './process';

/** Only root can plant a link right in /run, so `install -d` is safe there. */
const IN_RUN = /^(\/var)?\/run\/\w[\w.-]*\/?$/;

const FOLDERS = ['/etc', '/run', '/usr/local/lib', '/usr/lib', '/lib'];

/** The commands that make the folders of the tmpfiles.d file that has the service's name. */
export function preparationsOf(conversion: Conversion): Found<ExecLine>[] {
  const { top, manager } = conversion;
  if (top === undefined || !manager.isSystem) return [];
  const name = conversion.name.replace(/@.*/, '');
  const file = FOLDERS.map((folder) => `${top}${folder}/tmpfiles.d/${name}.conf`).find(exists);
  if (file === undefined) return [];
  // systemd gives these the unit's own owner and mode at each start, whatever tmpfiles.d has said.
  const owned = directoriesOf(conversion);
  return decodeText(readBounded(file))
    .split('\n')
    .flatMap((text, index) => {
      const [type = '#', path = '', mode = '-', user = '-', group = '-'] = splitWords(text);
      if (type.startsWith('#')) return [];
      if (/^[dD]/.test(type) && owned.includes(resolve('/', path.replace(/^(\/var\/run|%t)\//, '/run/')))) return [];
      const setting = { section: 'tmpfiles', key: type, value: path, file, line: index + 1 };
      if (!/^[dD]$/.test(type) || !IN_RUN.test(path) || !/^[\w.-]+$/.test(mode + user + group)) {
        conversion.dropped(setting, 'systemd-tmpfiles sees to this path: do the same under start pre, if it is needed');
        return [];
      }
      const options = Object.entries({ '-m': mode, '-o': user, '-g': group }).filter(([, value]) => value !== '-');
      const command = ['install', '-d', ...options.flat(), path];
      return [{ setting, value: { command, mayFail: false, asRoot: true, unconfined: true } }];
    });
}
