package pgtest

import (
	"os"
	"testing"
)

func TestServerAnswersOnItsSocketAndLeavesNothing(t *testing.T) {
	var dir string
	t.Run("running", func(t *testing.T) {
		server := Start(t)
		dir = server.process.dir
		database := server.NewDatabase(t)
		server.Exec(t, database, "CREATE ROLE ann LOGIN; CREATE TABLE t (a int)")
		var got string
		const query = "SELECT current_user || ' ' || current_database() || ' ' || current_setting('server_encoding') || ' ' || (inet_server_addr() IS NULL)"
		if err := server.Connect(t, database, "ann").QueryRow(t.Context(), query).Scan(&got); err != nil {
			t.Fatal(err)
		}
		if want := "ann " + database + " UTF8 true"; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	})
	if _, err := os.Stat(dir); !os.IsNotExist(err) {
		t.Errorf("the folder is still there: %v", err)
	}
}
