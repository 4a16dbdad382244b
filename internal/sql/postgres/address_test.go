package postgres

import (
	"os"
	"strings"
	"testing"
)

func TestNames(t *testing.T) {
	for address, want := range map[string]string{
		"postgres://ann:pw@db.example:5433/shop?sslmode=disable": "postgres://db.example/shop",
		"postgresql://ann:p%40w@db.example/shop":                 "postgres://db.example/shop",
		"host=db.example password='a://b c' dbname=shop":         "postgres://db.example/shop",
		"postgres://ann:p@w@db.example/shop":                     Anonymous,
		"postgres://ann:12#w@db.example/shop":                    Anonymous,
		"postgres://ann:pw":                                      Anonymous,
		"postgres:/ann:pw@db.example/shop?a=b":                   Anonymous,
		"ann:pw@db.example/shop?a=b":                             Anonymous,
		"mysql://ann:pw@db.example/shop":                         Anonymous,
		"host= password=pw":                                      Anonymous,
	} {
		if got := Name(address); got != want || !IsAddress(address) {
			t.Errorf("%s is called %s, want %s", address, got, want)
		}
	}
}

func TestAFileIsNoAddress(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.WriteFile("user=ann.yaml", nil, 0o600); err != nil {
		t.Fatal(err)
	}
	for _, path := range []string{"user=ann.yaml", "shop.sqlite", `C:\specs\a@b.yaml`, "C:/specs/a@b.yaml", "a=b.yaml"} {
		if IsAddress(path) {
			t.Errorf("%s is taken for an address", path)
		}
	}
}

// Whatever stands around it in the place of a password, the secret is never shown.
func FuzzName(f *testing.F) {
	for _, seed := range []string{"", "@", "1/", "1?dbname=", "#", "%", " ", "://", "@h/"} {
		f.Add(seed, "")
		f.Add("", seed)
	}
	f.Fuzz(func(t *testing.T, before, after string) {
		if name := Name("postgres://ann:" + before + "hunter2" + after + "@db.example/shop"); strings.Contains(name, "hunter2") {
			t.Fatal(name)
		}
	})
}
