package model

import (
	"fmt"
	"strings"
	"sync"
	"testing"
)

// awkwardTexts differ in length round the size of an entry, and in zero bytes.
func awkwardTexts(n int) (texts []string) {
	for length := range 40 {
		texts = append(texts, strings.Repeat("\x00", length), strings.Repeat("\xff", length)+"a")
	}
	for i := range n {
		texts = append(texts, fmt.Sprint(strings.Repeat("x", i%20), i))
	}
	return append(texts, strings.Repeat("long", 1<<19))
}

func TestDictionaryFromManyGoroutines(t *testing.T) {
	texts := awkwardTexts(40_000)
	var joined []byte
	var spans []Span
	for _, text := range texts {
		spans = append(spans, Span{len(joined), len(joined) + len(text)})
		joined = append(joined, text...)
	}
	d := NewDictionary()
	got := make([][]Value, 4)
	var group sync.WaitGroup
	for worker := range got {
		values := make([]Value, len(texts))
		got[worker] = values
		group.Go(func() {
			if worker%2 == 0 {
				d.NewInterner(worker*len(texts)).InternAll(values, joined, spans)
			}
			for i, text := range texts {
				if worker%2 == 1 {
					values[i] = d.Intern(text)
				}
				if d.Text(values[i]) != text || values[i].TextNumber() >= d.Len() {
					t.Errorf("text %d does not read back", i)
					return
				}
			}
		})
	}
	group.Wait()
	for i := range texts {
		for _, values := range got {
			if values[i] != got[0][i] {
				t.Fatalf("text %d has two values", i)
			}
		}
	}
	if d.Len() > len(texts)*9/8 {
		t.Errorf("%d texts took %d numbers", len(texts), d.Len())
	}
}

func TestTextsWithOneHashStayApart(t *testing.T) {
	for _, format := range []string{"%08d", "%020d"} {
		seen := map[uint32]string{}
		for i := 0; ; i++ {
			text := fmt.Sprintf(format, i)
			hash := keyOf([]byte(text)).hash
			twin, ok := seen[hash]
			if seen[hash] = text; !ok {
				continue
			}
			d, got := NewDictionary(), make([]Value, 2)
			first := d.Intern(twin)
			d.NewInterner(0).InternAll(got, []byte(text+twin), []Span{{0, len(text)}, {len(text), 2 * len(text)}})
			if got[0] == first || got[1] != first || d.Text(got[0]) != text {
				t.Errorf("%s and %s are mixed up", text, twin)
			}
			break
		}
	}
}
