/** The lines of a systemd unit file, by systemd.syntax(7). What a setting means is not known here. */
import type { Problem } from '../../model/service';

export interface Setting {
  section: string;
  key: string;
  value: string;
  file: string;
  line: number;
  /** It is from a service's timer. */
  isOfTimer?: boolean;
}

/** Joins continued lines, and drops comments, which may stand between them. */
function logicalLines(text: string): { text: string; line: number }[] {
  const lines: { text: string; line: number }[] = [];
  let isContinued = false;
  text.split('\n').forEach((raw, index) => {
    if (/^[ \t]*[#;]/.test(raw)) return;
    const current = isContinued ? lines.pop() : undefined;
    isContinued = raw.endsWith('\\') && raw.replaceAll('\\\\', '').endsWith('\\');
    const own = isContinued ? `${raw.slice(0, -1)} ` : raw;
    lines.push({ text: (current?.text ?? '') + own, line: current?.line ?? index + 1 });
  });
  return lines.map((each) => ({ ...each, text: each.text.trim() })).filter((each) => each.text !== '');
}

export function parseUnitFile(text: string, file: string): { settings: Setting[]; problems: Problem[] } {
  const settings: Setting[] = [];
  const problems: Problem[] = [];
  let section: string | undefined;
  for (const { text: written, line } of logicalLines(text)) {
    const report = (message: string) => problems.push({ file, line, message });
    const equals = written.indexOf('=');
    const key = written.slice(0, equals).trim();
    if (written.includes('\0')) report('this line holds a NUL character: is the file a unit?');
    else if (written.startsWith('[')) {
      section = /^\[([\w -]+)\]$/.exec(written)?.[1] ?? '';
      if (section === '') report('write a section as [Service], alone on its line');
    } else if (equals < 0 || !/^[\w.-]+$/.test(key)) {
      report('this is not Key=value: begin a comment with #, or end the line above with \\ and nothing after it');
    } else if (section === undefined) report(`${key} is outside any section: put a line such as [Service] above it`);
    else if (section !== '') settings.push({ section, key, value: written.slice(equals + 1).trim(), file, line });
  }
  return { settings, problems };
}
