// Package snapshots tests the saving and loading of whole containers. Package internal/snapshot tests the format itself.
package snapshots
