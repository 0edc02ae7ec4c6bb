// Package schemes holds three reclamation schemes of recent years, for study and comparison: [IBR], [Hyaline] and
// [HPPlusPlus]. A fourth, hazard eras, is the example of how to write one, in examples/eras.
//
// All have a guard where the papers have a thread. They learn of retired nodes a bag at a time, as every scheme here does.
package schemes
