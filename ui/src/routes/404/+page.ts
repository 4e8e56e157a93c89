// Becomes 404.html, which the server sends for unknown and dead links.
export const ssr = true;
