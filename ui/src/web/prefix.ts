/** Where the pages are beside an app's own site. */
export const PREFIX = '/_billing';
