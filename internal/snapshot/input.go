package snapshot

import "encoding/binary"

// An input is the unread part of a block. After its first failure it is empty, and every read gives zeros.
type input struct {
	rest []byte
	err  error
}

func (in *input) fail(format string, args ...any) { in.stop(damaged(format, args...)) }

func (in *input) stop(err error) {
	if in.err == nil {
		in.rest, in.err = nil, err
	}
}

// take returns nil if there are not so many bytes.
func (in *input) take(n int) []byte {
	if n > len(in.rest) {
		in.fail("a value runs past the end of its block")
		return nil
	}
	taken := in.rest[:n:n]
	in.rest = in.rest[n:]
	return taken
}

func (in *input) byte() byte {
	if taken := in.take(1); len(taken) == 1 {
		return taken[0]
	}
	return 0
}

func (in *input) uvarint() uint64 {
	number, size := binary.Uvarint(in.rest)
	if size <= 0 {
		in.fail("a number is cut short or too large")
		return 0
	}
	in.rest = in.rest[size:]
	return number
}

func (in *input) varint() int64 {
	zigzag := in.uvarint()
	return int64(zigzag>>1) ^ -int64(zigzag&1)
}

func (in *input) number(most int) int {
	number := in.uvarint()
	if number > uint64(most) {
		in.fail("a number is %d, where %d is the most", number, most)
		return 0
	}
	return int(number)
}

func (in *input) text() []byte { return in.take(in.number(largestBlock)) }

// count reads the length of something that can be nil.
func (in *input) count() (n int, isNil bool) {
	prefix := in.number(largestBlock)
	return max(prefix-1, 0), prefix == 0
}

func appendString(to []byte, s string) []byte {
	return append(binary.AppendUvarint(to, uint64(len(s))), s...)
}
