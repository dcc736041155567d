import js from '@eslint/js';
import globals from 'globals';
import ts from 'typescript-eslint';

/** What each folder of src/ may import besides itself and model/. docs/architecture.md gives the reasons. */
const LAYERS = {
  model: [],
  deptree: [],
  system: [],
  report: ['system'],
  formats: ['system'],
  store: ['system'],
  process: ['system', 'formats'],
  install: ['system', 'report', 'store'],
  engine: ['system', 'report', 'formats', 'deptree', 'store', 'process'],
  supervisor: ['system', 'report', 'formats', 'deptree', 'store', 'process', 'engine'],
  boot: ['system', 'report', 'formats', 'deptree', 'store', 'process', 'engine'],
  insight: ['system', 'report', 'formats', 'deptree', 'store', 'process', 'engine'],
  library: ['system', 'report', 'formats', 'deptree', 'store', 'process', 'engine'],
};
const PURE = ['model', 'deptree'];

const layerRules = Object.entries(LAYERS).map(([layer, allowed]) => {
  const forbidden = [...Object.keys(LAYERS), 'cli'].filter((other) => ![layer, 'model', ...allowed].includes(other));
  const pattern = `^(\\.\\.\\u002F)+(${forbidden.join('|')})\\u002F${PURE.includes(layer) ? '|^node:' : ''}`;
  const selector = `:matches(ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration)[source.value=/${pattern}/]`;
  const message = `${layer}/ may import only ${['model', ...allowed].join('/, ')}/`;
  return { files: [`src/${layer}/**`], rules: { 'no-restricted-syntax': ['error', { selector, message }] } };
});

export default ts.config(
  { ignores: ['dist/', '.rc/', '.cache/'] },
  js.configs.recommended,
  ts.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**/*.ts', 'scripts/**/*.ts', 'bench/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
  },
  { rules: { '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }] } },
  layerRules,
);
