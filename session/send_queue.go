package session

import "time"

const (
	maxDatagram = 65507
	// sendBlockSize is that of the memory that packets are written into, back to back.
	sendBlockSize = 256 << 10
	// These bound a stream's packets, sent and waiting. There are fewer than sequence numbers.
	maxSendBlocks  = 256
	maxSendPackets = 60_000
)

// queuedPacket is a packet from when it is pushed until it is too old to repeat.
type queuedPacket struct {
	// data is nil for a packet that was dropped.
	data   []byte
	number uint16
	// wanted says that it waits to be repeated.
	wanted bool
	// at is when it was queued, and later when it was sent. It is not repeated before repeatAt.
	at, repeatAt time.Duration
}

// sendBlock is memory that is free once the packets before end have been forgotten.
type sendBlock struct {
	memory []byte
	end    int
}

// sendQueue holds a stream's packets. Their positions count from its start: those
// from oldest have been sent, and those from unsent up to end wait.
type sendQueue struct {
	ring                []queuedPacket
	oldest, unsent, end int
	// positions has the low bits of each sequence number's latest position.
	positions    *[1 << 16]uint16
	waitingBytes int64

	// dropped counts what dropWaiting has taken. Its last call took lastDropped, up to the position lastDropEnd.
	dropped, lastDropped uint32
	lastDropEnd          int

	blocks []sendBlock
	spare  [][]byte
}

func (q *sendQueue) at(position int) *queuedPacket { return &q.ring[position&(len(q.ring)-1)] }

func (q *sendQueue) isWaiting() bool { return q.unsent < q.end }

func (q *sendQueue) isFull() bool {
	return q.end-q.unsent > maxSendPackets/4 || q.waitingBytes > maxSendBlocks*sendBlockSize/4
}

// add gives the memory for a new packet, and says how many waiting ones had to make room.
func (q *sendQueue) add(size int, number uint16, now time.Duration) (data []byte, dropped int) {
	for q.end-q.oldest >= maxSendPackets || len(q.blocks) > maxSendBlocks {
		if q.oldest == q.unsent {
			q.take(now)
			dropped++
		}
		q.forgetOldest()
	}
	if q.end-q.oldest == len(q.ring) {
		q.grow()
	}
	data = q.allocate(size)
	*q.at(q.end) = queuedPacket{data: data, number: number, at: now}
	q.positions[number] = uint16(q.end)
	q.end++
	q.waitingBytes += int64(size)
	return data, dropped
}

func (q *sendQueue) grow() {
	if q.ring == nil {
		q.positions = new([1 << 16]uint16)
	}
	old := *q
	q.ring = make([]queuedPacket, max(2*len(q.ring), 256))
	for position := q.oldest; position < q.end; position++ {
		*q.at(position) = *old.at(position)
	}
}

func (q *sendQueue) allocate(size int) []byte {
	if len(q.blocks) == 0 || len(q.blocks[len(q.blocks)-1].memory)+size > sendBlockSize {
		if len(q.spare) == 0 {
			q.spare = append(q.spare, make([]byte, 0, sendBlockSize))
		}
		last := len(q.spare) - 1
		q.blocks, q.spare = append(q.blocks, sendBlock{memory: q.spare[last]}), q.spare[:last]
	}
	b := &q.blocks[len(q.blocks)-1]
	b.memory, b.end = b.memory[:len(b.memory)+size], q.end+1
	return b.memory[len(b.memory)-size:]
}

// take gives the first packet that waits, which then counts as sent.
func (q *sendQueue) take(now time.Duration) *queuedPacket {
	p := q.at(q.unsent)
	p.at = now
	q.unsent++
	q.waitingBytes -= int64(len(p.data))
	return p
}

// dropWaiting gives the number of packets that waited.
func (q *sendQueue) dropWaiting() (dropped int) {
	for ; q.isWaiting(); dropped++ {
		q.take(q.at(q.unsent).at).data = nil
	}
	q.dropped, q.lastDropped, q.lastDropEnd = q.dropped+uint32(dropped), uint32(dropped), q.end
	return dropped
}

// droppedBefore counts the packets that dropWaiting has taken from before a recent one.
func (q *sendQueue) droppedBefore(number uint16) uint32 {
	if q.ring != nil && q.end-int(uint16(q.end)-q.positions[number]) < q.lastDropEnd {
		return q.dropped - q.lastDropped
	}
	return q.dropped
}

// find gives a packet that has been sent, or nil.
func (q *sendQueue) find(number uint16) *queuedPacket {
	if q.ring == nil {
		return nil
	}
	position := q.oldest + int(q.positions[number]-uint16(q.oldest))
	if p := q.at(position); position < q.unsent && p.number == number && p.data != nil {
		return p
	}
	return nil
}

// forget lets go of the packets that were sent before a time.
func (q *sendQueue) forget(before time.Duration) {
	for q.oldest < q.unsent && q.at(q.oldest).at < before {
		q.forgetOldest()
	}
}

func (q *sendQueue) forgetOldest() {
	q.at(q.oldest).data = nil
	q.oldest++
	if len(q.blocks) > 1 && q.blocks[0].end <= q.oldest {
		q.spare = append(q.spare, q.blocks[0].memory[:0])
		q.blocks = append(q.blocks[:0], q.blocks[1:]...)
	}
}
