// Package planted shows that the checkers catch bugs. Each row of the table in
// bugs_test.go is a few edits to the shipped source, and the tests that must then
// fail. The edits reach the compiler through an overlay, so no file changes.
//
// Every build checks that the edits still apply. This runs their checkers, and prints
// what each one found:
//
//	go test -tags offheap_sim ./tests/planted -v
//
// The package also weakens the library mechanically, one edit at a time. Some test must catch each edit, unless
// testdata/harmless.txt says why none can. It runs only for the edits that -weaken matches, and begins with the test that
// testdata/caught.txt names for each. README.md has the other flags.
//
//	go test ./tests/planted -v -timeout 0 -run Weakened -weaken 'queue/'
package planted
