//go:build !unix

package store

import "os"

// copyOwner leaves a new file with what it inherits from its folder.
func copyOwner(os.FileInfo, *os.File) error { return nil }
