package safefile

import (
	"errors"
	"fmt"
	"os"
)

// recover undoes a write that was cut short in a folder of the lock, and clears
// away what a finished one left.
func (l *Lock) recover(folder string) error {
	if ok, err := hasWork(folder); !ok {
		return err
	}
	r, err := readRecord(folder)
	if err != nil {
		return err
	}
	records, unfinished := []*record{{folder: folder}}, false
	if r != nil {
		records, unfinished, err = r.peerRecords()
		if err != nil {
			return err
		}
	}
	if !unfinished {
		if l.mayWrite(folder) != nil {
			return nil // the write is over, so its leftovers do no harm
		}
		return l.disk.clear(folder)
	}
	for _, r := range records {
		if err := l.take(r.folder); err != nil {
			return err
		}
		if err := l.mayWrite(r.folder); err != nil {
			return fmt.Errorf("cannot undo a write that was cut short: %w", err)
		}
	}
	if err := l.disk.rollBack(records); err != nil {
		return err
	}
	for _, r := range records {
		if err := l.disk.clear(r.folder); err != nil {
			return err
		}
	}
	return nil
}

// rollBack restores the old files. It may be cut short and run again.
func (d disk) rollBack(records []*record) error {
	swapped := make([][]int, len(records))
	for i, r := range records {
		places, err := r.swapped()
		if err != nil {
			return err
		}
		swapped[i] = places
	}
	for i, r := range records {
		for _, place := range swapped[i] {
			var err error
			if r.Files[place].Created {
				err = d.remove(r.target(place))
			} else {
				err = d.rename(r.backup(place), r.target(place))
			}
			if err != nil {
				return err
			}
		}
		if err := d.syncFolder(r.folder); err != nil {
			return err
		}
	}
	return nil
}

// clear removes a work folder. The record goes first, since without the other
// files it would be misread.
func (d disk) clear(folder string) error {
	if ok, err := hasWork(folder); !ok {
		return err
	}
	if err := d.remove(recordPath(folder)); err != nil {
		return err
	}
	if err := d.syncFolder(workFolder(folder)); err != nil {
		return err
	}
	return d.do("remove folder", func() error { return os.RemoveAll(workFolder(folder)) })
}

// abandon undoes a write of our own that failed with cause.
func (d disk) abandon(records []*record, begun bool, cause error) error {
	if begun {
		if err := d.rollBack(records); err != nil {
			return errors.Join(cause, fmt.Errorf("the next command will put the old files back: %w", err))
		}
	}
	for _, r := range records {
		_ = d.clear(r.folder) // else the next command does
	}
	return fmt.Errorf("nothing was written: %w", cause)
}
