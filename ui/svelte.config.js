import adapter from '@sveltejs/adapter-static';

/** @type {import('@sveltejs/kit').Config} */
export default {
  kit: {
    adapter: adapter({ pages: '../pb_public', assets: '../pb_public' }),
    alias: { $web: 'src/web' },
    // Under a prefix of their own, the scripts load beside any site.
    appDir: '_billing/_app',
    // 404.html is served at any depth, so asset paths cannot be relative.
    paths: { relative: false },
    // The default is the time of the build, and pb_public must be reproducible.
    version: { name: 'pockettill' },
    csp: {
      mode: 'hash',
      directives: {
        'default-src': ['self'],
        'img-src': ['self', 'blob:', 'data:'],
        'style-src': ['self', 'unsafe-inline'],
        'object-src': ['none'],
        'base-uri': ['self'],
      },
    },
  },
};
