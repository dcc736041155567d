import { explained, listFolder, makeFolder, readJson, removeFile, replaceFile } from '../system/files';

/** A private folder of small JSON files, each of which is replaced whole. A file's name is its key and the suffix. */
export class JsonFolder<Contents> {
  constructor(
    readonly folder: string,
    private readonly suffix = '.json',
  ) {}

  keys(): string[] {
    const names = listFolder(this.folder).filter((name) => name.endsWith(this.suffix));
    return names.map((name) => name.slice(0, name.length - this.suffix.length));
  }

  entries(keys = this.keys()): [key: string, Contents][] {
    return keys.flatMap((key): [string, Contents][] => {
      const contents = this.load(key);
      return contents === undefined ? [] : [[key, contents]];
    });
  }

  load(key: string): Contents | undefined {
    return readJson(`${this.folder}/${key}${this.suffix}`) as Contents | undefined;
  }

  save(key: string, contents: Contents): void {
    explained(`cannot write to ${this.folder}`, () => {
      makeFolder(this.folder, 0o700);
      replaceFile(`${this.folder}/${key}${this.suffix}`, JSON.stringify(contents), 0o600);
    });
  }

  remove(key: string): void {
    removeFile(`${this.folder}/${key}${this.suffix}`);
  }
}
