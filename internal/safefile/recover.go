package safefile

import (
	"errors"
	"fmt"
	"os"
)

// recover undoes a write that was cut short in a folder of the lock, and clears
// away what a finished one left.
func (l *Lock) recover(folder string, fence Fence) error {
	if ok, err := hasWork(folder); !ok {
		return err
	}
	r, err := readRecord(folder)
	if err != nil {
		return err
	}
	folders := []string{folder}
	if r != nil {
		peers, err := r.peers(fence)
		if err != nil {
			return err
		}
		folders = append(folders, peers...)
	}
	for _, folder := range folders {
		if err := l.take(folder); err != nil {
			return err
		}
		if err := l.mayWrite(folder); err != nil {
			return fmt.Errorf("cannot undo a write that was cut short: %w", err)
		}
	}
	if r == nil {
		return l.disk.clear(folder)
	}
	return l.undo(r, folders, fence)
}

// undo ends the write of r, whose folders are all locked.
func (l *Lock) undo(r *record, folders []string, fence Fence) error {
	unfinished, err := r.unfinished(fence)
	if err != nil {
		return err
	}
	if err := l.disk.putBack(unfinished); err != nil {
		return err
	}
	for _, folder := range folders {
		other, err := readRecord(folder)
		if err == nil && (other == nil || other.ID == r.ID) {
			err = l.disk.clear(folder)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// putBack restores the old files. It may be cut short and run again.
func (d disk) putBack(records []*record) error {
	swapped := make([][]int, len(records))
	for i, r := range records {
		var err error
		if swapped[i], err = r.swapped(); err != nil {
			return err
		}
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

// clear removes a work folder. The record goes first, since it is read in the
// light of the other files.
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
		if err := d.putBack(records); err != nil {
			return errors.Join(cause, fmt.Errorf("the next command will put the old files back: %w", err))
		}
	}
	for _, r := range records {
		_ = d.clear(r.folder) // else the next command does
	}
	return fmt.Errorf("nothing was written: %w", cause)
}
