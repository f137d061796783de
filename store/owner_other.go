//go:build !unix

package store

import "os"

// copyOwner leaves a new file with what it inherits from its folder.
func copyOwner(os.FileInfo, string) error { return nil }
