package snapshot

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
)

// A snapshot is a preamble and some blocks:
//
//	| magic 8 | version 4 |
//	| kind 1 | length 4 | check 4 | contents | check 4 |
//
// A check covers all that precedes it in the snapshot, except the other checks. So a block that is missing, repeated or
// out of place is noticed too, and a length is checked before it is used.

const (
	magic   = "\x89offheap"
	version = 1

	checkBytes  = 4
	headerBytes = 1 + 4 + checkBytes

	// A block ends with the first entry that takes it past usualBlock.
	usualBlock, largestBlock = 128 << 10, 1 << 30
)

type blockKind byte

const (
	typesBlock   blockKind = 'T'
	entriesBlock blockKind = 'E'
	endBlock     blockKind = 'Z'
)

var (
	littleEndian = binary.LittleEndian
	castagnoli   = crc32.MakeTable(crc32.Castagnoli)
)

type checksum uint32

func (c *checksum) add(data []byte) uint32 {
	*c = checksum(crc32.Update(uint32(*c), castagnoli, data))
	return uint32(*c)
}

type blockWriter struct {
	to      io.Writer
	sum     checksum
	written int64
}

func (w *blockWriter) writePreamble() error {
	preamble := littleEndian.AppendUint32([]byte(magic), version)
	w.sum.add(preamble)
	return w.write(preamble)
}

// newBlock returns the start of a block, to which its contents are to be appended.
func newBlock(reused []byte) []byte { return append(reused[:0], make([]byte, headerBytes)...) }

// writeBlock completes a block and writes it. It returns a new one.
func (w *blockWriter) writeBlock(kind blockKind, block []byte) ([]byte, error) {
	header := littleEndian.AppendUint32(append(block[:0], byte(kind)), uint32(len(block)-headerBytes))
	littleEndian.PutUint32(block[len(header):], w.sum.add(header))
	block = littleEndian.AppendUint32(block, w.sum.add(block[headerBytes:]))
	err := w.write(block)
	return newBlock(block), err
}

func (w *blockWriter) write(data []byte) error {
	n, err := w.to.Write(data)
	if w.written += int64(n); err == nil && n < len(data) {
		return io.ErrShortWrite
	}
	return err
}

type blockReader struct {
	from   io.Reader
	sum    checksum
	read   int64
	buffer []byte
}

func (r *blockReader) readPreamble() error {
	preamble, err := r.next(len(magic) + 4)
	if start := preamble[:min(len(preamble), len(magic))]; !bytes.HasPrefix([]byte(magic), start) {
		return fmt.Errorf("%w: it does not begin as a snapshot does, so it is another kind of file or is damaged", ErrSnapshot)
	} else if err != nil {
		return err
	}
	switch found := littleEndian.Uint32(preamble[len(magic):]); {
	case found > version:
		return fmt.Errorf("%w: it has the later format %d, and this release reads up to format %d", ErrSnapshot, found, version)
	case found == 0:
		return damaged("there is no format 0")
	}
	r.sum.add(preamble)
	return nil
}

// readBlock returns contents that have passed their check. They last until the next call.
func (r *blockReader) readBlock() (blockKind, []byte, error) {
	header, err := r.checked(headerBytes - checkBytes)
	if err != nil {
		return 0, nil, err
	}
	kind, length := blockKind(header[0]), littleEndian.Uint32(header[1:])
	if length > largestBlock {
		return 0, nil, damaged("a block claims %d bytes", length)
	}
	contents, err := r.checked(int(length))
	return kind, contents, err
}

func (r *blockReader) checked(length int) ([]byte, error) {
	data, err := r.next(length + checkBytes)
	if err != nil {
		return nil, err
	}
	if r.sum.add(data[:length]) != littleEndian.Uint32(data[length:]) {
		return nil, damaged("the checksum before byte %d is wrong", r.read)
	}
	return data[:length:length], nil
}

// next takes memory only as the bytes arrive, whatever length says.
func (r *blockReader) next(length int) ([]byte, error) {
	for r.buffer = r.buffer[:0]; len(r.buffer) < length; {
		have := len(r.buffer)
		want := min(length, max(2*have, cap(r.buffer), 2*usualBlock))
		r.buffer = slices.Grow(r.buffer, want-have)
		n, err := io.ReadFull(r.from, r.buffer[have:want])
		r.buffer, r.read = r.buffer[:have+n], r.read+int64(n)
		if err == io.EOF || err == io.ErrUnexpectedEOF {
			err = fmt.Errorf("%w: it is cut short after %d bytes", ErrSnapshot, r.read)
		}
		if err != nil {
			return r.buffer, err
		}
	}
	return r.buffer, nil
}
