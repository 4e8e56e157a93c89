// Package released holds the exported Go names of the latest release. Its test stops compiling when one is gone or changed.
package released
