package depack

type waitingUnit struct {
	data    []byte
	at      stamp
	don     int64
	arrival uint64
}

func (u *waitingUnit) precedes(other *waitingUnit) bool {
	return u.don < other.don || u.don == other.don && u.arrival < other.arrival
}

// queue is a binary heap of units in decoding order. That of container/heap would
// allocate for each unit.
type queue struct {
	units []waitingUnit
	size  int // in bytes
}

func (q *queue) first() *waitingUnit { return &q.units[0] }

// push and pop move a hole to the unit's place, which takes a third of the copies that swapping does.
func (q *queue) push(u waitingUnit) {
	q.units = append(q.units, u)
	q.size += len(u.data)
	hole := len(q.units) - 1
	for ; hole > 0 && u.precedes(&q.units[(hole-1)/2]); hole = (hole - 1) / 2 {
		q.units[hole] = q.units[(hole-1)/2]
	}
	q.units[hole] = u
}

func (q *queue) pop() waitingUnit {
	units, last := q.units, len(q.units)-1
	top, hole := units[0], 0
	for child := 1; child < last; child = 2*hole + 1 {
		if child+1 < last && units[child+1].precedes(&units[child]) {
			child++
		}
		if !units[child].precedes(&units[last]) {
			break
		}
		units[hole] = units[child]
		hole = child
	}
	units[hole] = units[last]
	units[last] = waitingUnit{}
	q.units = units[:last]
	q.size -= len(top.data)
	return top
}
