-- 2,000 users in 400 teams, and 43 tables beside the seven of base.sql: a million rows in all. Each is scoped
-- in one of four ways: by its team, by its author, by a project, or by a row of the table before it. No foreign key has an index.
CREATE FUNCTION pg_temp.id(text, int) RETURNS uuid LANGUAGE sql IMMUTABLE AS 'SELECT md5($1 || $2)::uuid';
INSERT INTO plan VALUES ('free', 0), ('pro', 20);
INSERT INTO person SELECT pg_temp.id('person', i), 'user' || i || '@example.com', 'User ' || i FROM generate_series(0, 1999) i;
INSERT INTO team SELECT pg_temp.id('team', i), 'Team ' || i, 'free' FROM generate_series(0, 399) i;
INSERT INTO seat SELECT pg_temp.id('team', i % 400), pg_temp.id('person', i) FROM generate_series(0, 1999) i;
INSERT INTO project (id, team, title, budget) SELECT pg_temp.id('project', i), pg_temp.id('team', i % 400), 'Project ' || i, i FROM generate_series(0, 3999) i;
INSERT INTO task (project, body) SELECT pg_temp.id('project', i % 4000), 'Task ' || i FROM generate_series(1, 24000) i;
INSERT INTO post (author, body, published) SELECT pg_temp.id('person', i % 2000), 'Post ' || i, i % 3 = 0 FROM generate_series(1, 21600) i;
DO $$
DECLARE
    size CONSTANT int = 22000;
    parent text; parents int; seed text; policy text;
BEGIN
    FOR n IN 1..43 LOOP
        parent = (ARRAY['team', 'person', 'project', 't' || n - 1])[1 + (n - 1) % 4];
        parents = (ARRAY[400, 2000, 4000, size])[1 + (n - 1) % 4];
        policy = (ARRAY['parent IN (SELECT my_teams())', 'parent = me()', 'parent IN (SELECT id FROM project)',
                        format('parent IN (SELECT id FROM t%s)', n - 1)])[1 + (n - 1) % 4];
        EXECUTE format($sql$
            CREATE TABLE t%1$s (id uuid NOT NULL DEFAULT gen_random_uuid(), parent uuid NOT NULL, body text NOT NULL, amount int NOT NULL, at timestamptz NOT NULL DEFAULT now());
            INSERT INTO t%1$s (id, parent, body, amount) SELECT pg_temp.id('t%1$s', i), pg_temp.id(%2$L, i %% %3$s), 'Row ' || i, i %% 997 FROM generate_series(0, %4$s - 1) i;
            ALTER TABLE t%1$s ADD PRIMARY KEY (id), ADD FOREIGN KEY (parent) REFERENCES %2$I, ENABLE ROW LEVEL SECURITY;
            CREATE POLICY own ON t%1$s USING (%5$s);
            GRANT SELECT, INSERT, UPDATE, DELETE ON t%1$s TO web_user $sql$, n, parent, parents, size, policy);
    END LOOP;
END $$;
-- The one fault.
ALTER POLICY own ON t41 USING (parent IN (SELECT my_teams()) OR amount = 996);
ANALYZE;
