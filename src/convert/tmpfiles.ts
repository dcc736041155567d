/** Many packages leave their folder in /run to systemd-tmpfiles, which does not run here. */
import { dirname, resolve } from 'node:path';
import type { ExecLine } from './systemd/words';
import { decodeText } from '../formats/text';
import { splitWords } from '../model/patterns';
import { exists, readBounded } from '../system/files';
import type { Conversion, Found } from './conversion';

/** Only root can plant a link right in /run, so `install -d` is safe there. */
const IN_RUN = /^(\/var)?\/run\/\w[\w.-]*\/?$/;

/** The commands that make the folders of the tmpfiles.d file that has the service's name. */
export function preparationsOf(conversion: Conversion): Found<ExecLine>[] {
  const [, top] = /^(.*?)(?:\/usr)?\/(?:lib|etc)\/systemd\/system$/.exec(dirname(resolve(conversion.path))) ?? [];
  const name = conversion.name.replace(/@.*/, '');
  const file = ['/etc', '/usr/lib', '/lib'].map((folder) => `${top}${folder}/tmpfiles.d/${name}.conf`).find(exists);
  if (top === undefined || file === undefined) return [];
  return decodeText(readBounded(file))
    .split('\n')
    .flatMap((text, index) => {
      const [type = '#', path = '', mode = '-', user = '-', group = '-'] = splitWords(text);
      if (type.startsWith('#')) return [];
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
