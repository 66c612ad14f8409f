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

func (q *queue) push(u waitingUnit) {
	q.units = append(q.units, u)
	q.size += len(u.data)
	for child := len(q.units) - 1; child > 0; {
		parent := (child - 1) / 2
		if !q.lift(child, parent) {
			break
		}
		child = parent
	}
}

func (q *queue) pop() waitingUnit {
	top := q.units[0]
	last := len(q.units) - 1
	q.units[0] = q.units[last]
	q.units[last] = waitingUnit{}
	q.units = q.units[:last]
	q.size -= len(top.data)
	for parent := 0; 2*parent+1 < last; {
		child := 2*parent + 1
		if child+1 < last && q.units[child+1].precedes(&q.units[child]) {
			child++
		}
		if !q.lift(child, parent) {
			break
		}
		parent = child
	}
	return top
}

// lift swaps a child with its parent if they are out of order, and reports whether they were.
func (q *queue) lift(child, parent int) bool {
	if !q.units[child].precedes(&q.units[parent]) {
		return false
	}
	q.units[child], q.units[parent] = q.units[parent], q.units[child]
	return true
}
