// Package asm is the machine layer: the few instructions that lock-free code
// needs and package sync/atomic does not offer.
//
//   - A [Pair] is two words that are read and swapped as one. On amd64 that is LOCK CMPXCHG16B. On arm64 it is CASPAL, or
//     LDAXP and STLXP if the CPU lacks LSE. Any other CPU uses a lock. [PairMethod] says which is in use.
//   - [StoreLight] and [HeavyFence] are the two halves of an asymmetric fence. The side that runs often pays only for a plain
//     store. The side that runs seldom pays for a system call.
//   - [Spin] tells the CPU that it is in a waiting loop, and [Backoff] doubles
//     that wait up to a bound.
package asm
