// Readable without JavaScript, and by search engines.
export const ssr = true;
