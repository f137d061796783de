package store

import (
	"fmt"
	"hash/fnv"
	"slices"

	"gorm.io/gorm"
)

// locks says which other changes one must not overlap with. SQLite runs one change at a time, and so
// needs none. On PostgreSQL they are advisory locks, which last until the commit.
//
// They are always taken in one order, so that no two changes wait for each other: the installation's,
// then those of the subjects by number, and last that of the names.
type locks struct {
	// beside lets the change overlap with those that have no subject in common with it. Otherwise it runs alone.
	beside bool
	// subjects are the ids of users, or of whatever else the change reads before it writes.
	subjects []string
	// sharing lets it also overlap with other changes that share those subjects.
	sharing bool
}

var (
	// alone stops every other change in the installation, so it is for what is rare and touches many users.
	alone = locks{}
	// byRow is for a change whose conditions are all on the one row that it updates. It may also insert rows.
	byRow = locks{beside: true}
)

// on is for a change that reads or writes several rows of each of those subjects.
func on(subjects ...string) locks { return locks{beside: true, subjects: subjects} }

// sharing is for a change that only adds rows, on a condition that changes on the subject could end.
func sharing(subject string) locks {
	return locks{beside: true, subjects: []string{subject}, sharing: true}
}

// A lock's key is a constant and either the schema's OID or a subject's hash, so that installations can
// share a database. The constants never change, as two releases run side by side during an upgrade.
// Earlier releases take lockAlone for every change.
const (
	ofThisSchema = ", oid::int) FROM pg_namespace WHERE nspname = current_schema()"
	lockSetUp    = "SELECT pg_advisory_lock(1397442817" + ofThisSchema
	lockAlone    = "SELECT pg_advisory_xact_lock(1397442818" + ofThisSchema
	lockBeside   = "SELECT pg_advisory_xact_lock_shared(1397442818" + ofThisSchema
	lockSubject  = "SELECT pg_advisory_xact_lock(1397442819, %s)"
	shareSubject = "SELECT pg_advisory_xact_lock_shared(1397442819, %s)"
	lockAllNames = "SELECT pg_advisory_xact_lock(1397442820" + ofThisSchema
)

// plan returns the statement that locks the installation, the format of one that locks a subject, and the
// subjects' numbers. Two subjects with the same number only wait for each other.
func (l locks) plan() (installation, subject string, numbers []int32) {
	installation, subject = lockAlone, lockSubject
	if l.beside {
		installation = lockBeside
	}
	if l.sharing {
		subject = shareSubject
	}
	for _, id := range l.subjects {
		if id != "" {
			hash := fnv.New32a()
			_, _ = hash.Write([]byte(id)) // A hash never fails.
			numbers = append(numbers, int32(hash.Sum32()>>1))
		}
	}
	slices.Sort(numbers)
	return installation, subject, numbers
}

// take takes the locks in one round trip. Each later statement sees all that was committed before.
func (l locks) take(tx *gorm.DB) error {
	statements, subject, numbers := l.plan()
	for _, number := range numbers {
		statements += "; " + fmt.Sprintf(subject, fmt.Sprint(number))
	}
	_, err := exec(tx, statements)
	return err
}

// lockNames lets one change at a time give a user a name or an e-mail address. A change calls it before
// it writes any row of a user.
func lockNames(tx *gorm.DB) error {
	if !isPostgres(tx) {
		return nil
	}
	_, err := exec(tx, lockAllNames)
	return err
}
