// Package reclaim is the contract between lock-free structures and the schemes
// that decide when a removed node may be reused. A structure written against it
// runs under every scheme that can meet its needs. Programs that only use the
// containers never import it.
//
// A [Domain] is one structure's memory and scheme. Each running operation holds a [Guard]. The guard has slots, each of which
// protects one node. It also has a bag of the nodes that it has retired, and a cache of free memory.
//
// The scheme has an [Agent] in each guard. When a bag is full, the agent collects it. That is, the agent scans all guards, and frees the
// nodes that no guard protects. In the terms of Rust's crossbeam, a Guard is both the Local and the Guard, and Enter is pin.
//
// A domain's nodes lie on pages from one pool. A page that empties can hold nodes of any size next. If the scheme keeps a [Header] in each
// node, the page first waits until the running operations have ended. If the structure is a [Mover], the domain also moves nodes off
// pages that are nearly empty.
//
// # What a structure calls
//
//   - To describe its nodes: [Layout], [ShapeOf], [AddField], [AddTail], [AddRecord],
//     [Shape.AddLinks], [Shape.AddArray], [Shape.UseCodecs], and then offheap.NewDomain.
//   - Around an operation: [Domain.Enter], [Domain.EnterLong], [Guard.Leave],
//     [Guard.Renew], [Guard.Closed].
//   - Around its user's code: [Guard.Pause], [Guard.Resume], [Guard.Rest], [Guard.Wake].
//   - When memory is full: [Guard.Restart], [Guard.Replacing].
//   - To read: [Guard.Protect], [Guard.Hold], [Guard.Node], [Guard.Prefetch], [At], [As], [Field].
//   - To write a [Link]: [Guard.Init], [Guard.Store], [Guard.CompareAndSwap].
//   - For a node's life: [Guard.Alloc], [AllocTail], [Guard.Discard], [Guard.Retire].
//   - For a table of links: [Guard.MapLinks], [Guard.UnmapLinks], [Guard.ReleaseLinks],
//     [Guard.ReserveLinks], [Guard.CommitLinks], [Guard.DecommitLinks].
//   - To move nodes, as a [Mover]: [Guard.Misplaced], [Guard.Copy], [MoverByKey], [Checksum].
//   - For its user: [Guard.Count], [Domain.Len], [Domain.Stats], [Domain.Reclaim],
//     [Domain.Trim], [Domain.Close], [Domain.Closed].
//
// Every operation follows five rules:
//
//  1. Begin with [Domain.Enter] and end with [Guard.Leave].
//  2. Touch a node only while a slot protects it. [Guard.Protect] reads a link, and protects the link's target until that slot
//     is used again. The link must be a root, or lie in a protected node. That node must also still be in the structure after
//     the call, unless the layout says WalksRemoved.
//  3. Write links only through the guard, since a scheme may count them.
//  4. Give back each node that [Guard.Alloc] returned, exactly once. Call [Guard.Discard] if the node was never published.
//     Otherwise call [Guard.Retire] when the node is unlinked for good.
//  5. Unless the layout says WalksRemoved, expect any link of a retired node to
//     turn into a marked nil.
//
// A build with the tag offheap_debug or offheap_sim checks these rules, and that of [Guard.Hold]. Its panic
// names the rule and the caller's line.
//
// # What a scheme implements and calls
//
// It implements [Scheme] and [Agent], and perhaps [Adapter]. The agent may also be a [Protector], [Leaver],
// [Initializer], [LinkCounter], [Holder] or [Cleaner]. It calls:
//
//   - To scan: [Domain.Guards], [Guard.Agent], [Guard.Running], [Guard.Announced].
//   - On its own guard: [Guard.Free], [Guard.Defer], [Guard.Operation].
//   - To look into nodes: [Header], [Guard.LinksOf], [Domain.Layout].
//   - To know that it is under test: [Domain.Eager].
//
// Keep shared state in the cells of package tagged, and the explorer will check the
// scheme too.
//
// # What only tests and measurements use
//
// [Domain.Intercept], and the fields Eager, BagNodes and Opened of [Config].
package reclaim
