-- The violations of the payroll in speed_test.go, as an expert would find them by hand. It knows the four
-- constraints, reads no pointers, and takes every row and cover to be well formed. The table bits gives each
-- level and compartment its bit of 64, so a <= b when a | b = b.
WITH RECURSIVE
codes AS MATERIALIZED (
  SELECT level, bit_or(bit) AS code
  FROM (
    SELECT level, unnest(regexp_split_to_array(level, '[:+]')) AS name
    FROM (
      SELECT level FROM Employee UNION SELECT level FROM Salary UNION SELECT level FROM WorksIn UNION SELECT level FROM Budget
      UNION SELECT level FROM Employee_covers UNION SELECT level FROM Salary_covers
      UNION SELECT level FROM WorksIn_covers UNION SELECT level FROM Budget_covers))
  JOIN bits USING (name) GROUP BY level),

-- Each copy, with the code of its label and those of its covers.
staff AS MATERIALIZED (
  SELECT name AS employee, code, covers FROM Employee JOIN codes USING (level)
  LEFT JOIN (SELECT name, list(code) AS covers FROM Employee_covers JOIN codes USING (level) GROUP BY ALL) USING (name)),
pay AS MATERIALIZED (
  SELECT employee, amount, code, covers FROM Salary JOIN codes USING (level)
  LEFT JOIN (SELECT employee, amount, list(code) AS covers FROM Salary_covers JOIN codes USING (level) GROUP BY ALL) USING (employee, amount)),
jobs AS MATERIALIZED (
  SELECT employee, dept, code, covers FROM WorksIn JOIN codes USING (level)
  LEFT JOIN (SELECT employee, dept, list(code) AS covers FROM WorksIn_covers JOIN codes USING (level) GROUP BY ALL) USING (employee, dept)),
budgets AS MATERIALIZED (
  SELECT dept, total, code, covers FROM Budget JOIN codes USING (level)
  LEFT JOIN (SELECT dept, total, list(code) AS covers FROM Budget_covers JOIN codes USING (level) GROUP BY ALL) USING (dept, total)),

-- An employee with one salary at the same label, and no cover, breaks nothing.
records AS NOT MATERIALIZED (FROM staff UNION ALL BY NAME FROM pay),
unusual AS MATERIALIZED (
  FROM records SEMI JOIN (
    SELECT employee FROM records GROUP BY employee
    HAVING count(*) <> 2 OR count(amount) <> 1 OR count(covers) > 0 OR min(code) <> max(code)) USING (employee)),
costs AS MATERIALIZED (
  SELECT dept, jobs.code | pay.code AS code, jobs.covers AS job_covers, pay.covers AS pay_covers, sum(amount) AS cost
  FROM jobs JOIN pay USING (employee) GROUP BY ALL),
entries AS MATERIALIZED (
  SELECT false AS is_dept, employee AS subject, amount, code, covers FROM unusual
  UNION ALL BY NAME SELECT true AS is_dept, dept AS subject, cost, code, list_concat(job_covers, pay_covers) AS covers FROM costs
  UNION ALL BY NAME SELECT true AS is_dept, dept AS subject, total, code, covers FROM budgets),

seeds AS MATERIALIZED (SELECT DISTINCT is_dept, subject, unnest(list_append(covers, code)) AS reader FROM entries),
readers AS (
  FROM seeds UNION SELECT is_dept, subject, readers.reader | seeds.reader FROM readers JOIN seeds USING (is_dept, subject)),
worlds AS MATERIALIZED (
  SELECT is_dept, subject, reader, count(*) - count(amount) AS listed, count(amount) AS salaries,
    coalesce(sum(cost), 0) AS cost, list(total) FILTER (total IS NOT NULL) AS totals
  FROM readers JOIN entries USING (is_dept, subject)
  WHERE code | reader = reader AND coalesce(len([1 FOR cover IN covers IF cover | reader = reader]), 0) = 0
  GROUP BY is_dept, subject, reader),
broken AS MATERIALIZED (
  SELECT CASE WHEN salaries = 0 THEN 'has-salary' ELSE 'paid-is-employee' END AS rule, subject, 0 AS total, reader
  FROM worlds WHERE NOT is_dept AND (listed = 0 OR salaries = 0)
  UNION ALL SELECT 'one-salary', subject, 0, reader FROM worlds WHERE salaries > 1
  UNION ALL SELECT 'budget', subject, unnest([total FOR total IN totals IF total <> cost]), reader FROM worlds WHERE is_dept)

SELECT rule, subject, reader FROM broken upper
WHERE NOT EXISTS (
  FROM broken lower WHERE lower.rule = upper.rule AND lower.subject = upper.subject AND lower.total = upper.total
    AND lower.reader <> upper.reader AND lower.reader | upper.reader = upper.reader)
UNION ALL SELECT 'duplicate', employee, max(code) FROM unusual GROUP BY employee, amount HAVING count(*) > 1
UNION ALL SELECT 'duplicate', employee, max(code) FROM jobs GROUP BY employee, dept HAVING count(*) > 1
UNION ALL SELECT 'duplicate', dept, max(code) FROM budgets GROUP BY dept, total HAVING count(*) > 1;
