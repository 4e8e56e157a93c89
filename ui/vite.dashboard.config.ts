import { fileURLToPath } from 'node:url';
import { svelte } from '@sveltejs/vite-plugin-svelte';
import { defineConfig } from 'vite';

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

// Builds the Billing tab of PocketBase's dashboard, which the hooks package embeds.
export default defineConfig({
  plugins: [svelte({ configFile: false, compilerOptions: { css: 'injected' }, emitCss: false })],
  publicDir: false,
  resolve: { alias: { $lib: here('src/lib'), $web: here('src/web') } },
  build: {
    outDir: '../hooks/dashboard',
    emptyOutDir: true,
    // Minifying would rewrite light-dark(), which has to follow the dashboard's own switch.
    cssMinify: false,
    lib: { entry: ['src/dashboard/main.ts', 'src/dashboard/billing.ts'], formats: ['es'] },
    rolldownOptions: { output: { minify: true } },
  },
});
