/** The layers of src/, lowest first. A folder may import only folders of the rows above its own. */
const LAYERS = [
  ['model'],
  ['sandbox'],
  ['deptree', 'system'],
  ['formats'],
  ['roots'],
  ['report'],
  ['process', 'store'],
  ['catalog', 'checks'],
  ['query', 'control'],
  ['engine', 'runners', 'helpers', 'supervisor', 'install'],
  ['app'],
  ['boot', 'insight'],
  ['lint', 'convert', 'library', 'top'],
  ['cli'],
];

const anyOf = (folders) => `^src/(${folders.join('|')})/`;

const layerRules = LAYERS.flatMap((row, index) =>
  row.map((folder) => ({
    name: `layer-${folder}`,
    from: { path: anyOf([folder]) },
    to: { path: '^src/', pathNot: anyOf([folder, ...LAYERS.slice(0, index).flat()]) },
  })),
);

const rules = [
  { name: 'no-circles', from: {}, to: { circular: true } },
  ...layerRules,
  {
    name: 'every-folder-has-a-layer',
    from: { path: '^src/', pathNot: anyOf(LAYERS.flat()) },
    to: {},
  },
  { name: 'planner-does-no-io', from: { path: anyOf(['model', 'deptree']) }, to: { dependencyTypes: ['core'] } },
  {
    name: 'formats-read-no-file',
    from: { path: anyOf(['formats']) },
    to: { path: '^(src/system/|(node:)?fs)', pathNot: '^src/system/bytes' },
  },
  {
    name: 'engine-knows-no-process',
    from: { path: anyOf(['engine']) },
    to: { path: anyOf(['process', 'control', 'system']), pathNot: '^src/system/clock' },
  },
];

export default {
  forbidden: rules.map((rule) => ({ severity: 'error', ...rule })),
  // Imports of types count too.
  options: { tsPreCompilationDeps: true, doNotFollow: { path: 'node_modules' } },
};
