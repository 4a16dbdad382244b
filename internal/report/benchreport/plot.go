package benchreport

import (
	"bytes"
	"fmt"
	"html"
	"io"
	"math"
	"slices"
	"strconv"

	"github.com/coverstory/coverstory/internal/benchmark/measure"
	"github.com/coverstory/coverstory/internal/logic/solve"
)

// The plot has a panel for each workload, with time against size on logarithmic
// axes. These are its measures, in pixels.
const (
	panelWidth, panelHeight = 240, 180
	panelsPerRow            = 4
	marginLeft, marginRight = 52, 22
	marginTop, marginBottom = 28, 30
	legendHeight            = 30
)

var solverColours = map[solve.Name]string{solve.Gini: "#0b62a4", solve.Z3: "#c4520a"}

// WriteSVG plots how time grows with size. Points with a wrong answer or none are left out.
func WriteSVG(w io.Writer, points []measure.Point) error {
	var panels [][]measure.Point
	for _, p := range points {
		if !p.Verdict.Answered() || p.Size == 0 {
			continue
		}
		if last := len(panels) - 1; last < 0 || panels[last][0].Workload != p.Workload {
			panels = append(panels, nil)
		}
		panels[len(panels)-1] = append(panels[len(panels)-1], p)
	}
	var b bytes.Buffer
	width, height := panelWidth*panelsPerRow, legendHeight+panelHeight*((len(panels)+panelsPerRow-1)/panelsPerRow)
	fmt.Fprintf(&b, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" font-family="sans-serif" font-size="11" role="img">`+"\n", width, height)
	b.WriteString("<title>Time against size</title>\n" + `<rect width="100%" height="100%" fill="#fff"/>` + "\n")
	fmt.Fprintf(&b, `<text x="12" y="19" font-size="12">Time against size, both logarithmic. <tspan fill="%s">● gini</tspan> <tspan fill="%s">● z3</tspan> `+
		`<tspan fill="#777">– – time in proportion to size</tspan></text>`+"\n", solverColours[solve.Gini], solverColours[solve.Z3])
	for i, panel := range panels {
		fmt.Fprintf(&b, `<g transform="translate(%d %d)">`+"\n", i%panelsPerRow*panelWidth, legendHeight+i/panelsPerRow*panelHeight)
		drawPanel(&b, panel)
		b.WriteString("</g>\n")
	}
	b.WriteString("</svg>\n")
	_, err := b.WriteTo(w)
	return err
}

// An axis maps the logarithms from low to high onto the pixels from start to end.
type axis struct{ low, high, start, end float64 }

func (a axis) at(value float64) float64 {
	return a.start + (a.end-a.start)*(math.Log10(value)-a.low)/max(a.high-a.low, 1e-9)
}

func drawPanel(b *bytes.Buffer, points []measure.Point) {
	var sizes, times []float64
	for i := range points {
		points[i].Seconds = max(points[i].Seconds, 1e-6)
		sizes, times = append(sizes, float64(points[i].Size)), append(times, points[i].Seconds)
	}
	smallest, largest := slices.Min(sizes), slices.Max(sizes)
	linear := times[0] * largest / sizes[0]
	x := axis{math.Log10(smallest), math.Log10(largest), marginLeft, panelWidth - marginRight}
	y := axis{math.Floor(math.Log10(slices.Min(times))), math.Ceil(math.Log10(max(linear, slices.Max(times)))), panelHeight - marginBottom, marginTop}

	fmt.Fprintf(b, `<text x="%d" y="18" font-weight="bold">%s (%s)</text>`+"\n", marginLeft, html.EscapeString(points[0].Workload), points[0].Task)
	for power := y.low; power <= y.high; power++ {
		seconds := math.Pow(10, power)
		label := fmt.Sprintf("%.6g s", seconds)
		if seconds < 1 {
			label = fmt.Sprintf("%.6g ms", 1000*seconds)
		}
		fmt.Fprintf(b, `<path d="M%.1f %.1fH%.1f" stroke="#e3e3e3"/><text x="%.1f" y="%.1f" text-anchor="end">%s</text>`+"\n",
			x.start, y.at(seconds), x.end, x.start-6, y.at(seconds)+4, label)
	}
	for _, size := range slices.Compact(slices.Sorted(slices.Values(sizes))) {
		fmt.Fprintf(b, `<text x="%.1f" y="%.1f" text-anchor="middle">%s</text>`+"\n", x.at(size), y.start+16, shortCount(int(size)))
	}
	fmt.Fprintf(b, `<path d="M%.1f %.1fL%.1f %.1f" stroke="#777" stroke-dasharray="4 3"/>`+"\n", x.at(sizes[0]), y.at(times[0]), x.at(largest), y.at(linear))
	for _, solver := range []solve.Name{solve.Z3, solve.Gini} {
		var line string
		for _, p := range points {
			if p.Solver == solver {
				px, py := x.at(float64(p.Size)), y.at(p.Seconds)
				line += fmt.Sprintf("%.1f,%.1f ", px, py)
				fmt.Fprintf(b, `<circle cx="%.1f" cy="%.1f" r="3" fill="%s"/>`, px, py, solverColours[solver])
			}
		}
		fmt.Fprintf(b, `<polyline points="%s" fill="none" stroke="%s" stroke-width="1.5"/>`+"\n", line, solverColours[solver])
	}
}

func shortCount(n int) string {
	switch {
	case n%1_000_000 == 0:
		return strconv.Itoa(n/1_000_000) + "M"
	case n%1000 == 0:
		return strconv.Itoa(n/1000) + "k"
	default:
		return strconv.Itoa(n)
	}
}
