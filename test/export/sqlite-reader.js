import Sqlite from "libsql";

/** Runs SQL on a file with the bare driver, and none of the project's code. */
export function sql(path, statement) {
  const db = new Sqlite(path);
  try {
    db.exec("PRAGMA busy_timeout = 10000");
    return db.prepare(statement).all();
  } finally {
    db.close();
  }
}
