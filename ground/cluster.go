package ground

import (
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// The staff of one department share its head count, and the bookings of one room its sorted
// chain. So the first scan of a search takes such rows together, as a cluster. What they share
// is then worked out once, on one core, and stays in its cache.

// A cluster is one long chain of an index, held as a list while a first scan goes through it.
type cluster struct {
	index *model.Index
	slots []int // of the variables that its rows agree in, sorted
	rows  []model.Row

	// The prefix sums of a cluster are of no use after it, so the next one takes over their room.
	windows    []*windowMemo
	memoKeys   []string // of those that are in use
	lastWindow *window
	lastSums   *windowMemo // of lastWindow
}

// cluster makes a first scan go by the variables of the first shared site that it binds.
func (k *compiler) cluster(s *scan) {
	for _, shared := range k.shared {
		var columns []int
		for _, c := range s.binds {
			if slices.Contains(shared.slots, c.slot) {
				columns = append(columns, c.column)
			}
		}
		if n := len(columns); s.index == nil && n > 0 && n == len(shared.slots) && n < len(s.binds) {
			s.cluster, s.clusterSlots = s.table.Index(columns, nil), slices.Sorted(slices.Values(shared.slots))
			return
		}
	}
}

// splitClusters makes a unit of each of some large clusters. Their first rows all lie near the
// start of the table, so ranges of rows would leave the work to one core.
func (s *scan) splitClusters() workUnits {
	clusters := s.cluster.Partition()
	return workUnits{count: len(clusters), large: true, run: func(ev *evaluator, i int, guard truth) bool {
		c := &ev.cluster
		c.index, c.slots, c.rows = s.cluster, s.clusterSlots, clusters[i]
		stop := s.visitRows(ev, c.rows, guard)
		for _, key := range c.memoKeys {
			delete(ev.memos, key)
		}
		*c = cluster{windows: c.windows}
		return stop
	}}
}

// newWindow returns a memo, to be stored under a key, that counts a pass over the cluster as spent.
func (c *cluster) newWindow(key []byte) *windowMemo {
	if len(c.windows) == len(c.memoKeys) {
		c.windows = append(c.windows, &windowMemo{})
	}
	m := c.windows[len(c.memoKeys)]
	*m = windowMemo{steps: len(c.rows), keys: m.keys, sums: m.sums}
	c.memoKeys = append(c.memoKeys, string(key))
	return m
}

// chain returns the rows of a chain if it is the cluster's, and otherwise nil.
func (c *cluster) chain(index *model.Index, leader model.Row) []model.Row {
	if c.index == index && c.rows[0] == leader {
		return c.rows
	}
	return nil
}

// visitRows visits some rows that lie far apart, so it loads them a batch at a time.
func (s *scan) visitRows(ev *evaluator, rows []model.Row, guard truth) bool {
	const rowsAtOnce = 128
	for batch := range slices.Chunk(rows, rowsAtOnce) {
		if s.access != nil {
			s.access.load(ev, batch)
		}
		for _, row := range batch {
			if s.leadsGroup(row) && s.visit(ev, row, guard) {
				return true
			}
		}
	}
	return false
}
