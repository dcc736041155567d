/** The commands that a service has beyond the usual ones. */
import { hasReload } from '../formats/lsb';
import type { Service } from '../model/service';
import { readOptional } from '../system/files';
import { sourceOf } from './script-host';
import { scanWithShell, type ScanContext } from './shell-scan';
import type { Workspace } from './workspace';

/** Loaded after a script, it reports each extra command through shell/scan.sh. A reload function needs no declaration. */
const LIST_COMMANDS = `[ "$(command -v reload)" != reload ] || extra_commands="\${extra_commands-} reload"
for _rc_name in \${extra_commands-} \${opts-} \${extra_started_commands-} \${extra_stopped_commands-}; do
  case $_rc_name in *[!A-Za-z0-9_]*) _rc_text= ;; *) eval "_rc_text=\\\${description_$_rc_name-}" ;; esac
  _rc_record "command $_rc_name" "$_rc_text"
done`;

/** By name, each with its description. */
export async function extraCommandsOf(
  workspace: Workspace,
  context: ScanContext,
  service: Service,
): Promise<Record<string, string>> {
  const { name, path, format, unit } = service;
  if (format === 'lsb') return hasReload(readOptional(path) ?? '') ? { reload: '' } : {};
  if (format !== 'openrc') return (unit?.reloadSignal ?? unit?.reloadCommand) === undefined ? {} : { reload: '' };
  const sources = [...workspace.config.files, ...workspace.files.confFiles(service), path].map((file) =>
    sourceOf(file),
  );
  const job = { name, path, sources: [...sources, { path, text: LIST_COMMANDS }] };
  const records = [...((await scanWithShell(context, [job])).get(job)?.variables ?? [])];
  return Object.fromEntries(
    records.flatMap(([key, text]) => (key.startsWith('command ') ? [[key.slice(8), text]] : [])),
  );
}
