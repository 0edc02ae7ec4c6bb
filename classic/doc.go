// Package classic is the home of published algorithms that are kept for study and
// comparison. Each algorithm uses the same allocator as the containers, and really reuses its nodes. It is also in the lab's catalogue, so the
// same checkers and benchmarks cover it.
//
// If you just need a container, use queue, stack, list, hashmap, btree, skiplist or cache.
//
//   - queues: the five that Michael and Scott measured their own against.
//   - sets: a sorted list six ways, from one lock to none.
//   - valois: Valois's dictionaries, built with auxiliary nodes.
//   - dcas: a double compare-and-swap in software, and three lists that need one.
//   - schemes: three recent ways to reclaim memory.
//
// Where an original is wrong or only sketched, its type's documentation says what
// differs here and why.
package classic
