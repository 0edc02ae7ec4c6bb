package codec

import (
	"encoding"
	"encoding/json"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Each header has some of the three methods. They are short, so that the compiler inlines them in its wrappers.
type (
	appendingHeader     struct{ Version int }
	marshallingHeader   struct{ Version int }
	unmarshallingHeader struct{ Version int }
	nestedHeader        struct{ appendingHeader }
	bothMethods         interface {
		encoding.BinaryMarshaler
		encoding.BinaryUnmarshaler
	}
)

func (appendingHeader) AppendBinary(b []byte) ([]byte, error) { return b, nil }
func (*marshallingHeader) MarshalBinary() ([]byte, error)     { return nil, nil }
func (*unmarshallingHeader) UnmarshalBinary([]byte) error     { return nil }

// A body cannot be taken apart.
type body struct{ Count func() int }

func bodyOf(n int) body                { return body{func() int { return n }} }
func (b body) encode() ([]byte, error) { return json.Marshal(b.Count()) }
func (b body) appendTo(to []byte) ([]byte, error) {
	data, err := b.encode()
	return append(to, data...), err
}
func (b body) count() int { return b.Count() }

func (b *body) decode(data []byte) error {
	var n int
	err := json.Unmarshal(data, &n)
	*b = bodyOf(n)
	return err
}

// These declare enough methods themselves.
type (
	besideAppend struct {
		appendingHeader
		body
	}
	besideNestedAppend struct {
		*nestedHeader
		body
	}
	shadowsAppend struct {
		appendingHeader
		body
	}
	shadowsBoth struct {
		marshallingHeader
		unmarshallingHeader
		body
	}
	shadowsInterface struct {
		bothMethods
		body
	}
	shadowsTime struct {
		time.Time
		body
	}
	generic[T any] struct {
		appendingHeader
		unmarshallingHeader
		body
	}
)

func (v besideAppend) MarshalBinary() ([]byte, error)         { return v.encode() }
func (v *besideAppend) UnmarshalBinary(b []byte) error        { return v.decode(b) }
func (v *besideNestedAppend) MarshalBinary() ([]byte, error)  { return v.encode() }
func (v *besideNestedAppend) UnmarshalBinary(b []byte) error  { return v.decode(b) }
func (v shadowsAppend) AppendBinary(b []byte) ([]byte, error) { return v.appendTo(b) }
func (v *shadowsAppend) UnmarshalBinary(b []byte) error       { return v.decode(b) }
func (v *shadowsBoth) MarshalBinary() ([]byte, error)         { return v.encode() }
func (v *shadowsBoth) UnmarshalBinary(b []byte) error         { return v.decode(b) }
func (v shadowsInterface) MarshalBinary() ([]byte, error)     { return v.encode() }
func (v *shadowsInterface) UnmarshalBinary(b []byte) error    { return v.decode(b) }
func (v shadowsTime) MarshalBinary() ([]byte, error)          { return v.encode() }
func (v *shadowsTime) UnmarshalBinary(b []byte) error         { return v.decode(b) }
func (v generic[T]) AppendBinary(b []byte) ([]byte, error)    { return v.appendTo(b) }
func (v *generic[T]) UnmarshalBinary(b []byte) error          { return v.decode(b) }

func requireWhole[T interface{ count() int }](t *testing.T, v T) {
	t.Helper()
	require.Equal(t, 7, roundTrip(t, v).count())
	require.Equal(t, 7, (*roundTrip(t, &v)).count())
}

func TestOwnMethodsAreUsedBesidePromotedOnes(t *testing.T) {
	seven := bodyOf(7)
	requireWhole(t, besideAppend{body: seven})
	requireWhole(t, besideNestedAppend{body: seven})
	requireWhole(t, shadowsAppend{body: seven})
	requireWhole(t, shadowsBoth{body: seven})
	requireWhole(t, shadowsInterface{bothMethods: new(besideAppend), body: seven})
	requireWhole(t, shadowsTime{body: seven})
	requireWhole(t, generic[int]{body: seven})
	requireWhole(t, generic[*time.Time]{body: seven})
}

// Each of these has a method only by promotion.
type (
	lacksMarshal struct {
		appendingHeader
		body
	}
	lacksUnmarshal struct {
		*unmarshallingHeader
		body
	}
	lacksBoth struct {
		marshallingHeader
		unmarshallingHeader
		body
	}
	genericLacksMarshal[T any] struct {
		marshallingHeader
		body
	}
)

func (v *lacksMarshal) UnmarshalBinary(b []byte) error           { return v.decode(b) }
func (v lacksUnmarshal) MarshalBinary() ([]byte, error)          { return v.encode() }
func (v *genericLacksMarshal[T]) UnmarshalBinary(b []byte) error { return v.decode(b) }

func requireRefused[T any](t *testing.T) {
	t.Helper()
	_, err := NewCoder[T](Codecs{})
	require.ErrorIs(t, err, ErrPointerType)
	_, err = NewCoder[*T](Codecs{})
	require.ErrorIs(t, err, ErrPointerType)
}

func TestPromotedMethodsNeverStandForTheWhole(t *testing.T) {
	requireRefused[lacksMarshal](t)
	requireRefused[lacksUnmarshal](t)
	requireRefused[lacksBoth](t)
	requireRefused[genericLacksMarshal[int]](t)
	requireRefused[struct{ bothMethods }](t)
	requireRefused[struct {
		shadowsBoth
		more func()
	}](t)
}
