import js from '@eslint/js';
import svelte from 'eslint-plugin-svelte';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

export default defineConfig(
  {
    ignores: [
      'pb_public',
      'hooks/dashboard',
      '**/pb_data',
      '**/pb_demo',
      '**/dist',
      '**/.svelte-kit',
      '**/test-results',
    ],
  },
  js.configs.recommended,
  ts.configs.recommended,
  svelte.configs.recommended,
  {
    languageOptions: { globals: { ...globals.browser, ...globals.node } },
    rules: {
      eqeqeq: 'error',
      // The app is always served from the root, so there is no base path to resolve.
      'svelte/no-navigation-without-resolve': 'off',
    },
  },
  { files: ['**/*.svelte', '**/*.svelte.ts'], languageOptions: { parserOptions: { parser: ts.parser } } },
  {
    // A forgotten await makes an assertion pass without checking anything.
    files: ['e2e/web/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    rules: { '@typescript-eslint/no-floating-promises': 'error' },
  },
  {
    // pb_hooks cannot import types.
    files: ['**/pb_hooks/**'],
    rules: { '@typescript-eslint/triple-slash-reference': 'off' },
  },
  {
    // The package must not reach into the app or depend on SvelteKit.
    files: ['ui/src/lib/**'],
    rules: { 'no-restricted-imports': ['error', { patterns: ['$web/*', '$app/*', '$lib/*'] }] },
  },
);
