/** Debian's insserv.conf, which says what scripts stand for `$local_fs` and the other facilities. */

export interface Insserv {
  /** Each facility, with its `$`, and its members: names of scripts, and other facilities. */
  facilities: ReadonlyMap<string, string[]>;
  /** The scripts that may ask questions at the terminal. */
  interactive: ReadonlySet<string>;
}

export const NO_INSSERV: Insserv = { facilities: new Map(), interactive: new Set() };

/** The texts of insserv.conf and of the files in insserv.conf.d. Lines for the same facility add up. */
export function parseInsserv(texts: string[]): Insserv {
  const facilities = new Map<string, string[]>();
  const interactive = new Set<string>();
  for (const line of texts.join('\n').split('\n')) {
    const [head = '', ...words] = line.split('#', 1)[0]?.match(/\S+/g) ?? [];
    // A plus marks a member as optional. Here all are: the admin may have disabled any of them.
    const members = words.map((word) => word.replace(/^\++/, '')).filter(Boolean);
    const facility = head.toLowerCase();
    if (facility === '<interactive>') for (const name of members) interactive.add(name);
    else if (facility.startsWith('$')) facilities.set(facility, [...(facilities.get(facility) ?? []), ...members]);
  }
  return { facilities, interactive };
}

/** A facility and every facility that it includes, at any depth. */
export function includedFacilities({ facilities }: Insserv, facility: string): string[] {
  const found = new Set([facility]);
  for (const each of found)
    for (const member of facilities.get(each) ?? []) if (member.startsWith('$')) found.add(member.toLowerCase());
  return [...found];
}

/** The scripts that a facility names itself. */
export function scriptsOf({ facilities }: Insserv, facility: string): string[] {
  return facilities.get(facility)?.filter((member) => !member.startsWith('$')) ?? [];
}
